"""pMIT. Start it with `streamlit run app.py`."""

from pages.components import shell
from pages.components.navigation import navigation
from pages.components.session import current_workspace

page, workspace = navigation(), current_workspace()
try:
    page.run()
finally:  # a page also ends by stopping, or by switching to another
    shell.keep(workspace)
