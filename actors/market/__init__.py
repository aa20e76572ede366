"""The offline stage: auctions, and the planning that they ask of vehicles."""
