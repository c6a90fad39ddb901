"""An epidemic of the region, laid on the patients of one hospital."""
