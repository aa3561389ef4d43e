"""Reloads the last three days each night. The Airflow worker needs BACKFILL_URL and TEMPORAL_ADDRESS."""

from datetime import datetime
from pathlib import Path

from airflow.providers.standard.operators.bash import BashOperator
from airflow.sdk import DAG

with DAG("signups", start_date=datetime(2024, 1, 3), schedule="@daily", catchup=False):
    # A retry is the same command, so it runs only the windows that are left.
    BashOperator(
        task_id="daily_signups",
        bash_command="backfill run daily_signups.sql --from {{ macros.ds_add(ds, -2) }} --to {{ ds }}",
        cwd=str(Path(__file__).parent),
        retries=2,
    )
