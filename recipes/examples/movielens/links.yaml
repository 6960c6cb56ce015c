# MovieLens 20M: links.csv
columns:
  movieId: int
  imdbId: text # keeps its leading zeros
  tmdbId: int
keep:
  has an id: movieId IS NOT NULL
key: [movieId]
