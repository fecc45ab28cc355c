"""Sequence the peptides of MS/MS spectra de novo, each with a confidence."""

import argparse
from collections import Counter
from pathlib import Path

from msevo_app.cli import common, output
from msevo_app.cli.output import Skipped
from msevo_core import MsevoError
from msevo_core.export.peptides import PeptideReport, spectrum_label
from msevo_core.project import RunItem, items_for
from msevo_core.project.peptides import Sequences
from msevo_core.readers import read
from msevo_core.sequencing import SequenceSettings
from msevo_core.sequencing.hits import Hits, read_hits
from msevo_core.sequencing.many import sequence_many

_REPEATED = ("fixed", "variable")


def declare(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="MGF, mzML, mzXML or MSP")
    parser.add_argument(
        "--start-from", type=Path, metavar="FILE", help="FASTA, or a table of spectrum and peptide"
    )
    common.declare_settings(parser, SequenceSettings, repeated=_REPEATED)
    common.declare_analysis(parser, tables=False)


def run(options: argparse.Namespace) -> int:
    common.check_out(options, [options.file, *filter(None, [options.start_from])], PeptideReport)
    settings, (item, skipped) = common.settings_from(options, SequenceSettings), read_spectra(options.file)
    spectra, outcomes = item.run, {}
    if not (indices := spectra.msms_scans.tolist()):
        raise MsevoError(f"{spectra.source.name} holds no MS/MS spectra.")
    hits = read_hits(options.start_from, spectra) if options.start_from else Hits()
    skipped += [Skipped(options.start_from.name, each) for each in hits.warnings]
    with common.adding_to(options.project) as target:
        with common.workers_for(options) as workers, output.progress_bar("Sequencing") as report:
            for index, outcome in sequence_many(spectra, indices, settings, hits, options.seed, workers):
                outcomes[index] = outcome
                report(len(outcomes) / len(indices))
        outcomes = dict(sorted(outcomes.items()))
        refused = {index: each for index, each in outcomes.items() if isinstance(each, str)}
        if len(refused) == len(outcomes):
            reason = Counter(refused.values()).most_common(1)[0][0]
            raise MsevoError(
                f"No spectrum of {spectra.source.name} can be sequenced: {reason[0].lower()}{reason[1:]}"
            )
        if options.project:
            item = target.project.twin_of(item) or item
            target.save(
                target.project.with_items(item).with_sequences(
                    item.id, Sequences(settings, hits).having(outcomes)
                )
            )
    made = PeptideReport(spectra, outcomes)
    skipped += map(Skipped, (spectrum_label(spectra, index) for index in refused), made.omissions)
    return common.finish(options, made, skipped)


def read_spectra(path: Path) -> tuple[RunItem, list[Skipped]]:
    content = read(path)
    if (
        item := next((each for each in items_for(content) if isinstance(each, RunItem)), None)
    ) is None or not len(item.run):
        raise MsevoError(f"{content.source.name} holds no spectra.")
    return item, [Skipped(content.source.name, note) for note in content.notes]
