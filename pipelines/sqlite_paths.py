"""Lets Dagster's SQLite files lie in a folder of any name.

Dagster puts the folder into a URL as it is, where `?` ends the path and `%20` is a space. It has no setting for the
URL, so importing this module replaces the function that makes it.
"""

import os
from collections.abc import Mapping
from typing import Any

import dagster as dg
import sqlalchemy
from dagster._core.instance.ref import InstanceRef
from dagster._core.storage.event_log.sqlite import sqlite_event_log
from dagster._core.storage.runs.sqlite import sqlite_run_storage
from dagster._core.storage.schedules.sqlite import sqlite_schedule_storage

SPECIAL_IN_A_URL = "%?"


def _escaped_url(base_dir: str, db_name: str) -> str:
    path = os.path.abspath(os.path.join(base_dir, f"{db_name}.db"))
    return sqlalchemy.URL.create("sqlite", database=path).render_as_string()


for _storage in (sqlite_event_log, sqlite_run_storage, sqlite_schedule_storage):
    vars(_storage)["create_db_conn_string"] = _escaped_url


class EscapingInstance(dg.DagsterInstance):
    """Named in dagster.yaml, it makes each of Dagster's processes import this module before it opens a database."""

    config_defaults = staticmethod(InstanceRef.config_defaults)

    @classmethod
    def config_schema(cls) -> Mapping[str, Any]:
        return {}
