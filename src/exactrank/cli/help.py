"""A command's --help: its options under headings, and then examples."""

from typing import Any

from typer.core import TyperCommand

from ..errors import warn

# An option that is not named here stands under the heading of the one before it.
HEADINGS = {
    "value": "Where the data are", "group": "Where the data are",
    "nan_policy": "How the file is written", "where": "What to leave out",
    "quotes": "How the file is written", "method": "The test", "precision": "Computing",
    "pairwise": "Post hoc comparisons", "location": "The alternative", "output": "Output",
    "scheduler": "Computing", "help": "Help",
}  # fmt: skip
OWN_HEADING = "Options of particular tests"


class GroupedHelp(TyperCommand):
    """The callback's `headings` add to HEADINGS, and the epilog holds the examples."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """Warn of an option that takes one value and is given twice, as only the last counts."""
        given = self.make_parser(ctx).parse_args(list(args))[2]
        for option in dict.fromkeys(given):
            takes_one = not (option.multiple or getattr(option, "is_flag", True))
            if takes_one and (n := given.count(option)) > 1:
                warn(f"{option.opts[0]} is given {n} times, and only the last counts.")
        return super().parse_args(ctx, args)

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
