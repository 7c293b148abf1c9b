from sitl import papers
from sitl.cli.studies import study_command

command = study_command(papers, "Rerun a paper's experiment beside its claims.")
