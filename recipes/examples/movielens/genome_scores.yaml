# MovieLens 20M: genome-scores.csv
columns:
  movieId: int
  tagId: int
  relevance: double
keep:
  has a movie and a tag: movieId IS NOT NULL AND tagId IS NOT NULL
  relevance from 0 to 1: relevance BETWEEN 0 AND 1
key: [movieId, tagId]
