"""Every error code that a caller can meet, as the OpenAPI schema enumerates them.

Codes are written where they are raised. A test fails unless these lists name exactly those.
"""

from typing import Literal

from typing_extensions import TypeAliasType

ErrorCode = TypeAliasType(
    "ErrorCode",
    Literal[
        "ambiguous_columns",
        "ambiguous_decimal",
        "ambiguous_delimiter",
        "ambiguous_sheet",
        "api_busy",
        "bad_encoding",
        "bad_init",
        "bad_transform",
        "bad_weights",
        "body_incomplete",
        "body_timeout",
        "body_too_large",
        "cross_origin",
        "dataset_not_found",
        "disk_full",
        "empty_data",
        "host_not_allowed",
        "idempotency_mismatch",
        "internal_error",
        "invalid_gzip",
        "invalid_http",
        "invalid_json",
        "invalid_model",
        "invalid_multipart",
        "invalid_option",
        "job_expired",
        "job_not_found",
        "key_required",
        "key_unknown",
        "limit_exceeded",
        "method_not_allowed",
        "missing_value",
        "model_not_found",
        "model_too_large",
        "newer_format",
        "no_numeric_columns",
        "no_result",
        "no_such_plot",
        "no_worker",
        "not_a_number",
        "not_found",
        "options_too_large",
        "overflow",
        "plots_busy",
        "queue_full",
        "ragged_row",
        "repeated_column",
        "shutting_down",
        "store_forbidden",
        "store_full",
        "store_unavailable",
        "too_few_points",
        "too_many_categories",
        "too_many_columns",
        "too_many_models",
        "too_many_values",
        "unclosed_quote",
        "unknown_column",
        "unknown_sheet",
        "unreadable_file",
        "unsupported_encoding",
        "unsupported_format",
        "webhook_not_allowed",
        "wrong_columns",
        "wrong_kind",
    ],
)
"""The `code` of a refused request."""

FailureCode = TypeAliasType(
    "FailureCode",
    Literal[
        "internal_error",
        "invalid_problem",
        "out_of_memory",
        "timed_out",
        "worker_lost",
    ],
)
"""The `code` of a failed job's `error`."""
