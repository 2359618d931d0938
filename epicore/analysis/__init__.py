"""From equations and ensembles to answers: R0, growth rates, summaries and boundaries."""
