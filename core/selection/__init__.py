"""From a rejected model to one that passes: remedies for each fault, and the search over them."""
