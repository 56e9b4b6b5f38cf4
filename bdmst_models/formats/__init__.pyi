from .names import FORMATS as FORMATS
from .reader import read as read
from .writer import write_instance as write_instance
from .writer import write_tree as write_tree
