from .frames import summarize as summarize
from .runner import load_experiment as load_experiment
from .runner import run_experiment as run_experiment
