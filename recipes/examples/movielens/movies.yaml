# MovieLens 20M: movies.csv
columns:
  movieId: int
  title: text
  genres: text
keep:
  has an id: movieId IS NOT NULL
  has a title: trim(title) <> ''
derive:
  title: trim(title)
  listed: nullif(nullif(trim(genres), ''), '(no genres listed)')
  genres: coalesce(listed, 'Unknown')
  genres_array: coalesce([trim(genre) FOR genre IN string_split(listed, '|')], [])
omit: [listed]
key: [movieId]
measures:
  without_genre: count(*) FILTER (genres_array = [])
