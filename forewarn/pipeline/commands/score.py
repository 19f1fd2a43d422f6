"""`forewarn score`."""

from dataclasses import dataclass, field

from forewarn.datasets.files import shown
from forewarn.datasets.rules import ReadingRules
from forewarn.errors import InputError


@dataclass(frozen=True)
class Settings:
    model: str
    input: str
    output: str
    append: bool
    cluster: str | None
    data: ReadingRules = field(default_factory=ReadingRules)


def run(settings: Settings) -> None:
    from forewarn.pipeline.batch.job import score_files

    batch = score_files(
        settings.model,
        settings.input,
        settings.output,
        settings.data,
        settings.append,
        settings.cluster,
    )
    reused = f", of which {batch.reused:,} were scored earlier" if batch.reused else ""
    print(f"Wrote {batch.rows:,} rows to {shown(batch.output)}{reused}.")
    print(f"The alarm is on in {batch.alarms:,}, and {batch.doubtful:,} have a note on `quality`.")
    if batch.failures:
        left_out = "".join(f"\n  {failure}" for failure in batch.failures)
        raise InputError(
            f"{shown(batch.output)} lacks {len(batch.failures)} of the files. Mend or remove them "
            f"and run again: the others will not be scored twice.{left_out}"
        )
