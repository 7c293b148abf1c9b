"""Fails unless a folder of uploaded files holds a chart. The page runs this as a process of its own."""

import os
import sys
from pathlib import Path

from agent.errors import InputError
from agent.files.charts import read_chart
from agent.files.soundings import Hints
from agent.survey.record.old_chart import main_file_in

if __name__ == "__main__":
    folder, quantity = sys.argv[1:]
    os.chdir(folder)  # messages then name the file as the user knows it
    try:
        read_chart(main_file_in(Path()), Hints(quantity=quantity))
    except InputError as error:
        sys.exit(str(error))
