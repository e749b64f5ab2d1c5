from toricdesign.analysis.columns.supersaturated import (
    ColumnDeletions as ColumnDeletions,
)  # FORWARD
