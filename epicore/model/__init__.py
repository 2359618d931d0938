"""A model is data: its file is read (`load`), then turned into equations (`equations`)."""
