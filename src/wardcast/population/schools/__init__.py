"""From enrolment by grade and year to a model."""
