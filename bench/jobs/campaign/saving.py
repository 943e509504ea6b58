"""Writes a finished campaign's files into its folder."""

from typing import Any

from bench.files.outputs import REPORT, SUMMARY, as_json, write_text
from bench.jobs.campaign import tables
from bench.jobs.campaign.journal import Journal
from bench.jobs.campaign.page import campaign_page
from bench.jobs.campaign.running import Campaign
from rt_core.secrets import redacted_values


def save(campaign: Campaign, journal: Journal) -> dict[str, Any]:
    """Gives the summary. Files that an earlier attempt finished are left as they are."""
    rows = [
        tables.Row(
            case._replace(point=redacted_values(case.point)),
            journal.outcomes[case.number],
            campaign.command(case),
        )
        for case in campaign.cases
    ]
    summary = tables.summary(campaign.name, rows, campaign.plan.seeds)
    texts = {
        "cases.csv": tables.as_csv(rows),
        "junit.xml": tables.as_junit(campaign.name, rows),
        SUMMARY: as_json(summary) + "\n",
        REPORT: campaign_page(campaign, summary, rows),
    }
    for name, text in texts.items():
        if not (journal.folder / name).exists():
            write_text(journal.folder / name, text)
    return summary
