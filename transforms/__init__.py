"""The actuarial mathematics: frames in, frames out."""
