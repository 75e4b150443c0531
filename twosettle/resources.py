"""Where the SQL files and data contracts are."""

from pathlib import Path

_PACKAGE = Path(__file__).parent
# A wheel carries both folders inside the package; a checkout has them beside it.
_ROOT = _PACKAGE if (_PACKAGE / "data_contracts").is_dir() else _PACKAGE.parent

SQL_DIR = _ROOT / "sql"
CONTRACTS_DIR = _ROOT / "data_contracts"
