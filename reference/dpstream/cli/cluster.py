"""`dpstream cluster`: its flags, and the order in which it reads, saves and publishes."""

import os
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from itertools import chain, combinations, product
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from dpstream import plotting
from dpstream.boundary.settings import Settings
from dpstream.cli import options, pacing
from dpstream.cli.messages import tell
from dpstream.cli.publisher import Publisher
from dpstream.cli.resuming import resumed, unseen_rows
from dpstream.cli.row_counts import RowCounts
from dpstream.errors import InputError
from dpstream.parameters import Parameters
from dpstream.public.advice import shortfall
from dpstream.reading import FORMATS, ReadOptions
from dpstream.reading.batches import Batch
from dpstream.reading.columns import spread
from dpstream.reading.files import files_in, open_table
from dpstream.run import Run
from dpstream.state import Saved, StateFile
from dpstream.terminal import PIPE_CLOSED, abandon_output


def cluster(
    paths: Annotated[
        list[str],
        Argument(
            help="The rows, in order: files, folders of Parquet parts, or - for standard input.",
            metavar="FILE...",
        ),
    ],
    k: options.Clusters = 8,
    epsilon: options.Epsilon = 1.0,
    delta: options.Delta = 1e-6,
    bounds: Annotated[
        list[str] | None,
        Option(help="Public: NAME=LOW:HIGH for each column, or LOW:HIGH for all. Or --radius."),
    ] = None,
    radius: options.Radius = None,
    p: options.Power = 2,
    profile: options.Profile = "practical",
    horizon: options.Horizon = None,
    seed: options.Seed = None,
    tolerance: Annotated[
        float | None,
        Option(help="Keep the estimated cost within 1 + A of the best found.", metavar="A"),
    ] = None,
    person: Annotated[
        str | None, Option(help="The column that says whose each row is.", metavar="COLUMN")
    ] = None,
    max_rows_per_person: options.RowsPerPerson = None,
    scale_columns: Annotated[
        bool, Option("--scale-columns", help="Give each column's range the same length.")
    ] = False,
    flush: Annotated[
        bool, Option("--flush", help="Publish once more at the end of the input.")
    ] = False,
    final: Annotated[
        bool, Option("--final", help="End with a line of the centers and the latest estimates.")
    ] = False,
    coreset: Annotated[Path | None, Option(help="Write the semi-coreset here.")] = None,
    plot: options.Plot = None,
    state: Annotated[Path | None, Option(help="Save here, and resume from here. Secret.")] = None,
    after_step: Annotated[
        int | None, Option(help="With --state: the input holds only the rows after this step.")
    ] = None,
    format: Annotated[str | None, Option(help=f"One of {', '.join(FORMATS)}.")] = None,
    encoding: Annotated[str | None, Option(help="Such as cp1252 or utf-16.")] = None,
    delimiter: Annotated[str | None, Option(help="What parts the cells: , ; tab space …")] = None,
    decimal: Annotated[str | None, Option(help="The decimal mark: . or ,")] = None,
    header: Annotated[bool | None, Option(help="Whether a line names the columns.")] = None,
    skip_lines: Annotated[int, Option(help="Lines to skip before the header.")] = 0,
    missing: Annotated[
        list[str] | None,
        Option(help="A cell that stands for no value, besides NA, null and such.", metavar="TEXT"),
    ] = None,
) -> None:
    """Cluster FILE, and write a JSON line whenever the centers change.

    The guarantee covers standard output, --coreset and --plot, but not standard error or --state.
    """
    flags = options.BoundsFlags.parsed(bounds, radius)
    reading = ReadOptions(
        format=format,
        encoding=encoding,
        delimiter=delimiter,
        decimal=decimal,
        header=header,
        skip_lines=skip_lines,
        width=len(flags.ranges) if len(flags.ranges) > 1 else None,
        missing=tuple(missing or ()),
        person=person,
    )

    def settings_for(spans: Sequence[int]) -> Settings:
        parameters = Parameters.checked(
            k=k,
            dimension=sum(spans),
            epsilon=epsilon,
            delta=delta,
            p=p,
            horizon=horizon,
            max_rows_per_person=max_rows_per_person,
            tolerance=tolerance,
        )
        return Settings(profile, parameters, flags.box(spans, scale_columns), scale_columns, seed)

    # Check what can be checked before waiting on a pipe.
    if (person is None) != (max_rows_per_person is None):
        raise InputError("--person and --max-rows-per-person need each other")
    settings_for([1] * len(flags.ranges))
    files = files_in(paths)
    _require_distinct(files, {"--coreset": coreset, "--plot": plot, "--state": state})
    if plot is not None:
        plotting.require_drawable(plot)
    if after_step is not None and (state is None or not state.exists()):
        raise InputError("--after-step needs --state with an existing state file")

    with ExitStack() as stack:
        state_file = None if state is None else StateFile(state)
        if state_file is not None:
            stack.enter_context(state_file.locked())
        rows = stack.enter_context(open_table(files, flags.columns, reading))
        settings, batches = settings_for(rows.spans), rows.batches
        columns = flags.columns and spread(flags.columns, rows.spans)
        if state_file is not None and state_file.path.exists():
            saved = resumed(state_file, settings, columns)
            batches = unseen_rows(saved.run, batches, after_step)
            tell(f"resuming after step {saved.run.steps}; earlier releases are repeated")
        else:
            saved = Saved(Run.start(settings), columns, columns is not None)
        coreset_file = None if coreset is None else stack.enter_context(coreset.open("w"))
        is_file = all(os.path.isfile(_path_of(file)) for file in files)
        publisher = Publisher(saved, state_file, coreset_file, live=not is_file)
        run = publisher.run
        if run.seed_key is not None:
            tell("warning: a seed voids privacy")
        batches = pacing.in_blocks(batches, run.steps, rows.width) if is_file else batches
        finished = False
        try:
            _learn(pacing.cut_at(horizon, batches, run.steps), publisher, flush)
            if final:
                publisher.conclude()
            finished = True
            if advice := shortfall(run.published, settings, is_flushed=flush):
                tell(f"warning: {advice}")
        except BrokenPipeError:
            abandon_output()
            raise Exit(PIPE_CLOSED) from None
        finally:
            # A live feed ends with Ctrl-C, and should still get its picture. But the steps that a
            # broken run had read depend on the lengths of private lines.
            if plot is not None and (shown := publisher.shown) is not None:
                plotting.draw(shown, run.steps if finished else shown.last_step, rows.names, plot)


def _learn(batches: Iterable[Batch], publisher: Publisher, flush: bool) -> None:
    run = publisher.run
    counts = RowCounts(run.settings.box)
    try:
        run.learn()
        publisher.publish()
        for batch in batches:
            run.learn(batch.values, person=batch.ids)
            counts.add(batch)
            publisher.publish()
        if flush:
            run.learn(flush=True)
        publisher.save()
        publisher.publish()
    except BaseException:
        # Whatever failed, the rerun must find the releases that were drawn.
        publisher.save()
        raise
    finally:
        tell(str(counts))


def _path_of(file: str) -> str:
    return "/dev/stdin" if file == "-" else file


def _require_distinct(files: list[str], outputs: dict[str, Path | None]) -> None:
    given = [(flag, path) for flag, path in outputs.items() if path is not None]
    inputs = [("FILE", Path(_path_of(file))) for file in files]
    for (first, one), (second, other) in chain(product(inputs, given), combinations(given, 2)):
        both_exist = os.path.isfile(one) and os.path.isfile(other)
        same_name = first != "FILE" and os.path.realpath(one) == os.path.realpath(other)
        if same_name or (both_exist and os.path.samefile(one, other)):
            raise InputError(f"{first} and {second} are the same file, which would be overwritten")
