"""From a case file, through the pipeline, to results on disk."""
