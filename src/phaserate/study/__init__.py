"""Everything that knows files: configs, points, storage, tables, plots and the audit."""
