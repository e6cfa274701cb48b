"""The stages of the pipeline, each of which loads, calls `core` and saves."""

import os

OFFLINE = {
    "DO_NOT_TRACK": "1",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
    "PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS": "false",
}
"""Settings that stop Prefect calling home. It reads them on import, so they are set here."""

for _name, _value in OFFLINE.items():
    os.environ.setdefault(_name, _value)
