# TEMPORARY
from hdc_server.store.column_conversion import ColumnValues, fit_column

Column = ColumnValues
__all__ = ["Column", "fit_column"]
