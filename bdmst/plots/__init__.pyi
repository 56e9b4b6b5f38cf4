from .charts import plot_bounds as plot_bounds
from .charts import plot_comparison as plot_comparison
from .charts import plot_gap as plot_gap
from .diameters import plot_diameters as plot_diameters
from .files import save_plot as save_plot
from .front import plot_front as plot_front
from .tree import plot_tree as plot_tree
