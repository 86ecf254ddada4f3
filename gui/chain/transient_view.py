"""The page that follows a chain's probabilities and rewards over time."""

from ..studies.study_view import StudyView


class ChainTransientView(StudyView):
    pass
