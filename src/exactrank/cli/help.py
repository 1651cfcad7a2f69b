"""A command's --help: its options under headings, and then examples."""

from typing import Any

from typer.core import TyperCommand

# An option that is not named here stands under the heading of the one before it.
HEADINGS = {
    "value": "Where the data are",
    "group": "Where the data are",
    "nan_policy": "How the file is written",
    "where": "What to leave out",
    "quotes": "How the file is written",
    "method": "The test",
    "precision": "Computing",
    "pairwise": "Post hoc comparisons",
    "location": "The alternative",
    "output": "Output",
    "scheduler": "Computing",
    "help": "Help",
}
OWN_HEADING = "Options of particular tests"


class GroupedHelp(TyperCommand):
    """The callback's `headings` add to HEADINGS, and the epilog holds the examples."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        headings = HEADINGS | getattr(self.callback, "headings", {})
        sections: dict[str, list[tuple[str, str]]] = {"Arguments": []}
        heading = "Options"
        for parameter in self.get_params(ctx):
            is_argument = parameter.param_type_name == "argument"
            heading = heading if is_argument else headings.get(parameter.name or "", heading)
            if record := parameter.get_help_record(ctx):
                sections.setdefault("Arguments" if is_argument else heading, []).append(record)
        for heading in sorted(sections, key=lambda name: name in (OWN_HEADING, "Help")):
            if sections[heading]:
                with formatter.section(heading):
                    formatter.write_dl(sections[heading])

    def format_epilog(self, ctx: Any, formatter: Any) -> None:
        with formatter.section("Examples"):
            for line in (self.epilog or "").splitlines():
                formatter.write(f"  {line}\n")  # unwrapped, so that it can be pasted
