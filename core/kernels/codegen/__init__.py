"""From Python formulas to vector instructions. Nothing else imports llvmlite."""
