"""The warnings that any command gives of the models and plans that it has read."""

from pydantic import BaseModel

from wardcast.notices import Notice
from wardcast.planning.doubts import plan_doubts
from wardcast.planning.plan import Plan
from wardcast.population.doubts import model_doubts
from wardcast.population.model.file import Model
from wardcast.tables.documents import Origin


def doubts_about(document: BaseModel, origin: Origin) -> list[Notice]:
    if isinstance(document, Model):
        return [*origin.notices, *origin.warnings(model_doubts(document))]
    return origin.warnings(plan_doubts(document)) if isinstance(document, Plan) else []
