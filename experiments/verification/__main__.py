"""Check the engine against exact laws and other simulators. Exits with 1 unless all checks pass."""

import sys
import time
from pathlib import Path

import click

from experiments.verification.checks import Check
from experiments.verification.parts import PARTS, obstacle
from experiments.verification.report import hardware, table


@click.command(help=__doc__)
@click.option("--only", type=click.Choice(list(PARTS)), multiple=True, help="Run only this part.")
@click.option("--quick", is_flag=True, help="Use the smaller samples of the test suite.")
def main(only: tuple[str, ...], quick: bool) -> None:
    sections = [f"# Verification\n\n{hardware('stochbeds', 'numba', 'rebop', 'gillespy2')}"]
    click.echo(sections[0])
    verdicts = []
    for part in (PARTS[name] for name in only or PARTS):
        began, found = time.process_time(), []
        for checks in part.checks:
            why = obstacle(checks)
            found += [Check(checks.__name__, "not run", why, False)] if why else checks(quick)
        rows = [(*check[:3], "pass" if check.passed else "**FAIL**") for check in found]
        title = f"## {part.title} ({time.process_time() - began:.0f} s)"
        sections.append(f"{title}\n\n{table(['Check', 'Measured', 'Limit', 'Result'], rows)}")
        click.echo(f"\n{sections[-1]}")
        verdicts += [check.passed for check in found]
    seconds = time.process_time()
    sections.append(f"{sum(verdicts)} of {len(verdicts)} checks pass, in {seconds:.0f} s of CPU.")
    click.echo(f"\n{sections[-1]}")
    file = Path("results", "verification", f"{'+'.join(only) or 'all'}{'-quick' * quick}.md")
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_text("\n\n".join(sections) + "\n", encoding="utf-8")
    sys.exit(not all(verdicts))


if __name__ == "__main__":
    main()
