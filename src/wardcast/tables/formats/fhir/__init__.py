"""FHIR R4 Encounter and Location resources, from NDJSON files and bundles."""

from wardcast.tables.formats.fhir.export import Export

__all__ = ["Export"]
