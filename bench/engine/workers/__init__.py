"""Where jobs run: in this process, in watched processes on this machine, or on a Dask cluster."""
