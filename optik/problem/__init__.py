"""The numerical form of a model, with no labels: what lowering rewrites and backends solve."""
