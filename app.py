"""pMIT. Start it with `streamlit run app.py`."""

from pages.components.shell import navigation

navigation().run()
