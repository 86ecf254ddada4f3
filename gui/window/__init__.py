"""The main window: its menus, its row of tabs, and the state that it stores."""
