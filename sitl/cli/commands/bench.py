from sitl import benches
from sitl.cli.studies import study_command

command = study_command(benches, "Run a benchmark beside its peers.")
