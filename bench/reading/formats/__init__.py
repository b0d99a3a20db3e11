"""File formats. Each reader has one job: to give cells, labels and missing marks as a `Table`."""
