# MovieLens 20M: tags.csv
columns:
  userId: int
  movieId: int
  tag: text
  timestamp: timestamp
keep:
  has a user and a movie: userId IS NOT NULL AND movieId IS NOT NULL
  has a tag: trim(tag) <> ''
derive:
  tag: lower(trim(tag))
  tagged_at: timestamp
  timestamp: epoch_ms(tagged_at) // 1000
key: [userId, movieId, tag]
measures:
  tags: count(DISTINCT tag)
