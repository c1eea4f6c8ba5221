"""Official forecasts, and who last changed each part of a scenario."""

import sqlalchemy as sa
from alembic import op

revision = "official_forecasts"
down_revision = "runs_by_study"


def upgrade() -> None:
    op.add_column("runs", sa.Column("official", sa.Text(), nullable=True))
    op.add_column("scenarios", sa.Column("authors", sa.JSON(), nullable=True))
    op.create_table(
        "official_forecasts",
        sa.Column("run_id", sa.Integer(), nullable=False),
        sa.Column("content", sa.LargeBinary(), nullable=False),
        sa.ForeignKeyConstraint(["run_id"], ["runs.id"], name=op.f("fk_official_forecasts_run_id"), ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("run_id", name=op.f("pk_official_forecasts")),
    )
