"""pMIT. Start it with `streamlit run app.py`."""

from pages.components.navigation import navigation

navigation().run()
