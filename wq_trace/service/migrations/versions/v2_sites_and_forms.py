"""Format 2: revisions, a register of sites, and saved corrections. The register starts from the campaigns' matches."""

import json

import sqlalchemy as sa
from alembic import op

revision = "2"
down_revision = "1"


def upgrade() -> None:
    def network_id() -> sa.Column[str]:
        return sa.Column("network_id", sa.String, sa.ForeignKey("items.id", ondelete="CASCADE"), primary_key=True)

    op.add_column("items", sa.Column("revision", sa.Integer, nullable=False, server_default="0"))
    sites = op.create_table(
        "sites",
        network_id(),
        sa.Column("name", sa.String, primary_key=True),
        sa.Column("node", sa.String, nullable=False),
        sa.Column("purpose", sa.String, nullable=False),
    )
    op.create_table(
        "forms",
        network_id(),
        sa.Column("headers", sa.String, primary_key=True),
        sa.Column("reading", sa.JSON, nullable=False),
    )
    nodes: dict[tuple[str, str], set[str]] = {}
    campaigns = op.get_bind().exec_driver_sql("SELECT network_id, outcome FROM items WHERE kind = 'campaign'")
    for network, outcome in campaigns.all():
        for site in json.loads(outcome)["sites"]:
            if site["node"] is not None:
                nodes.setdefault((network, site["site"]), set()).add(site["node"])
    agreed = [(*key, *found) for key, found in nodes.items() if len(found) == 1 and key[1] not in found]
    op.bulk_insert(sites, [{"network_id": of, "name": name, "node": node, "purpose": ""} for of, name, node in agreed])
