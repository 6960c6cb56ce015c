# MovieLens 20M: ratings.csv. Its times are text in some releases and epoch seconds in others; both are read.
columns:
  userId: int
  movieId: int
  rating: double
  timestamp: timestamp
keep:
  has a user and a movie: userId IS NOT NULL AND movieId IS NOT NULL
  rating from 0.5 to 5: rating BETWEEN 0.5 AND 5
  has a time: timestamp IS NOT NULL
derive:
  rated_at: timestamp
  timestamp: epoch_ms(rated_at) // 1000
  date: rated_at::DATE
  year: year(date)
  month: month(date)
partition: [year, month]
parquet:
  version: 2 # its delta encoding suits the two columns of times
  row_group_size: 8192 # over 200 partitions are open at once, and each holds a group in memory
  dictionary_size: 100 # enough for ratings and dates; ids and times have too many values
key: [userId, movieId]
measures:
  rating_mean: round(avg(rating), 3)
