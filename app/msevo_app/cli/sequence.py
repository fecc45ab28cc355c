"""Sequence the peptides of MS/MS spectra, de novo or with proteins, each with a confidence."""

import argparse
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from msevo_app.cli import common
from msevo_app.cli.command import Command
from msevo_app.cli.driver import Plan, Session
from msevo_app.cli.output import Skipped
from msevo_core import MsevoError
from msevo_core.project import Project, RunItem, is_project, items_for
from msevo_core.readers import Content
from msevo_core.sequencing import Proteins, SequenceSettings, read_proteins
from msevo_core.sequencing.fdr import check_rate
from msevo_core.sequencing.hits import Hits, read_hits
from msevo_core.sequencing.project.analysis import SEQUENCE, with_sequences
from msevo_core.sequencing.project.stored import SEQUENCES, Sequences
from msevo_core.sequencing.report.peptides import PeptideReport, spectrum_label

_REPEATED = ("fixed", "variable")


def declare(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="MGF, mzML, mzXML or MSP")
    parser.add_argument(
        "--start-from", type=Path, metavar="FILE", help="FASTA, or a table of spectrum and peptide"
    )
    parser.add_argument(
        "--fdr", type=float, metavar="RATE", help="mark peptides as accepted up to this rate, such as 0.05"
    )
    parser.add_argument(
        "--proteins",
        type=Path,
        metavar="FILE.fasta",
        help="search these too; the rate is then 0.01 by default",
    )
    common.declare_settings(parser, SequenceSettings, repeated=_REPEATED)


def run_item_of(content: Content) -> RunItem:
    if not isinstance(item := items_for(content)[0], RunItem):
        raise MsevoError(f"{content.source.name} holds no spectra.")
    return item


def _prepare(session: Session) -> Plan:
    options = session.options
    check_rate(options.fdr)
    if is_project(options.file):
        raise MsevoError(
            f"{options.file.name} is a project; give the file of spectra, and the project with --project."
        )
    settings = common.settings_from(options, SequenceSettings())
    project, (item,) = session.project.including([run_item_of(session.read(options.file))])
    run, name = item.run, item.run.source.name
    if not run.msms_scans.size:
        raise MsevoError(f"{name} holds no MS/MS spectra.")
    hits = read_hits(options.start_from, run) if options.start_from else Hits()
    proteins = read_proteins(options.proteins) if options.proteins else Proteins()
    session.skipped += [Skipped(options.start_from.name, warning) for warning in hits.warnings]

    def report(done: Project, items: Sequence[str]) -> PeptideReport:
        outcomes = SEQUENCES.of(done)[item.id].outcomes()
        refused = {
            index: outcome for index in run.msms_scans.tolist() if isinstance(outcome := outcomes[index], str)
        }
        if len(refused) == run.msms_scans.size:
            reason = Counter(refused.values()).most_common(1)[0][0]
            raise MsevoError(f"No spectrum of {name} can be sequenced: {reason[0].lower()}{reason[1:]}")
        made = SEQUENCE.make_report(done, items)
        session.skipped += map(Skipped, (spectrum_label(run, index) for index in refused), made.omissions)
        return made

    return Plan(
        with_sequences(
            project, item.id, settings=settings, hits=hits, **Sequences(fdr=options.fdr).to_search(proteins)
        ),
        {item.id: name},
        report=report,
    )


COMMAND = Command(SEQUENCE, declare, _prepare, reads_tables=False, report=PeptideReport)
