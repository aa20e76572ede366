"""The scenario that a command's arguments describe."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from ..watch.console import say

if TYPE_CHECKING:
    from ...configs.scenario import Scenario


def scenario_from(name: str, settings: Sequence[str] | None, flags: Mapping[str, Any]) -> "Scenario":
    from ...configs.load import load_scenario
    from ...configs.unused_options import unused_settings

    changes = changes_from(settings, flags)
    scenario = load_scenario(name, changes)
    for note in unused_settings(scenario, changes):
        say(f"note: {note}")
    return scenario


def changes_from(settings: Sequence[str] | None, flags: Mapping[str, Any]) -> dict[str, Any]:
    """Flags that were given, by the dotted key that each stands for, win over `--set`."""
    from ...configs.settings import apply_overrides, by_dotted_key

    changes = by_dotted_key(apply_overrides({}, settings or ()))
    return changes | {key: value for key, value in flags.items() if value is not None}
