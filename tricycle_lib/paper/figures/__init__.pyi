from . import atoms as atoms
from . import benchmarks as benchmarks
from . import ccz as ccz
from . import codes as codes
from . import explorers as explorers
from . import protocol as protocol
from . import rivals as rivals
from . import schedules as schedules
