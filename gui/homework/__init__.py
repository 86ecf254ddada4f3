"""The Working view, and the pages of the Check view."""
