"""What went wrong in a run, read from its events."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import dagster as dg

from models.errors import InputError, MibelError
from orchestration.assets.keys import AUDIT

_REMEDY = "Open the run and press Re-execute. If it fails again, its log has the details."
_INTERRUPTIONS = ("KeyboardInterrupt", "DagsterExecutionInterruptedError")


@dataclass(frozen=True)
class Failure:
    """`alert_kind` is None where the step has raised its own alert."""

    step: str
    error: MibelError
    alert_kind: str | None


def failures_in(events: Iterable[dg.DagsterEvent]) -> list[Failure]:
    """The first of each step."""
    failures: dict[str, Failure] = {}
    for event in events:
        step, data = (event.step_key or "run").rpartition("__")[2], event.event_specific_data
        if isinstance(data, dg.AssetCheckEvaluation) and data.blocking and not data.passed:
            failures.setdefault(step, _failed_check(step, data))
        elif event.is_step_failure or event.is_resource_init_failure:
            failures.setdefault(step, _failed_step(step, data))
    return list(failures.values())


def was_interrupted(events: Iterable[dg.DagsterEvent]) -> bool:
    """Whether Ctrl-C, or a signal to end, stopped a step."""
    for event in events:
        error = getattr(event.event_specific_data, "error", None)
        while error:
            if error.cls_name in _INTERRUPTIONS:
                return True
            error = error.cause
    return False


def alert_on(alert: Callable[[str, str, str], None], failures: Iterable[Failure]) -> None:
    for failure in failures:
        if failure.alert_kind:
            alert(failure.alert_kind, str(failure.error), _REMEDY)


def _failed_check(step: str, check: dg.AssetCheckEvaluation) -> Failure:
    if check.check_name == AUDIT:
        return Failure(step, MibelError(check.description), None)
    error = MibelError(f"{step} failed its check {check.check_name}: {check.description}")
    return Failure(step, error, "failed_check")


def _failed_step(step: str, data: object) -> Failure:
    if (told := getattr(data, "user_failure_data", None)) and "exit_status" in told.metadata:
        bad_input = told.metadata["exit_status"].value == InputError.exit_status
        return Failure(step, (InputError if bad_input else MibelError)(told.description), None)
    error = getattr(data, "error", None)
    while error and error.cause and error.cls_name.startswith("Dagster"):
        error = error.cause
    message = error.message.strip().rstrip(".") if error else "no reason was given"
    kind = InputError if error and error.cls_name == InputError.__name__ else MibelError
    if error and error.cls_name in (InputError.__name__, "StoreError"):
        message = message.partition(": ")[2]
    return Failure(step, kind(f"The step {step} failed: {message}."), "run_failed")
