import { describe, expect, test } from 'vitest';
import { example, Importer, imported } from './support.ts';

describe('MovieLens', () => {
  test.each([
    [
      'movies',
      'movieId,title,genres\n1," Heat, The (1995) ",Action| Crime\n2,Plain,(no genres listed)\n,No id,Drama\n4, ,Drama',
      [
        [1, 'Heat, The (1995)', 'Action| Crime', ['Action', 'Crime']],
        [2, 'Plain', 'Unknown', []],
      ],
    ],
    [
      'tags',
      'userId,movieId,tag,timestamp\n1,2, Dark HERO ,2005-04-02 23:53:47\n1,3,  ,2005-04-02 23:53:47',
      [[1, 2, 'dark hero', '1112486027', '2005-04-02 23:53:47']],
    ],
    [
      'genome_tags',
      'tagId,tag\n1,007\n2,Sci-Fi',
      [
        [1, '007'],
        [2, 'sci-fi'],
      ],
    ],
    [
      'genome_scores',
      'movieId,tagId,relevance\n1,1,0.025\n1,2,1\n1,3,1.001\n1,4,-0.1',
      [
        [1, 1, 0.025],
        [1, 2, 1],
      ],
    ],
    [
      'links',
      'movieId,imdbId,tmdbId\n1,0114709,862\n2,0113497,',
      [
        [1, '0114709', 862],
        [2, '0113497', null],
      ],
    ],
  ])('%s', async (table, content, rows) => {
    expect(await imported(example(`movielens/${table}`), content)).toEqual(rows);
  });

  test.each(['2005-04-02 23:53:47', '1112486027'])('ratings with times like %s', async (time) => {
    const importer = new Importer(example('movielens/ratings'));
    const lines = ['0', '0.5', '5', '5.5'].map((rating, movie) => `1,${movie},${rating},${time}`);
    await importer.import(['userId,movieId,rating,timestamp', ...lines].join('\n'));
    expect(await importer.keys()).toEqual([expect.stringMatching(/^year=2005\/month=4\//)]);
    expect(await importer.rows('movieId, rating, timestamp, rated_at, date')).toEqual([
      [1, 0.5, '1112486027', '2005-04-02 23:53:47', '2005-04-02'],
      [2, 5, '1112486027', '2005-04-02 23:53:47', '2005-04-02'],
    ]);
  });
});

describe('deliveries', () => {
  const FILE = `pais,fecha_proceso,transporte,ruta,tipo_entrega,material,precio,cantidad,unidad
GT,20250114,T1,R1,ZPRE,A,10.50,2,cs
PE,20250114,T2,,Z04,B,1.005,1,ST
,20250325,T3,,ZVE1,A,3.333,3,ST
GT,20241231,T4,R1,ZPRE,A,1,1,ST
GT,20250114,T5,R1,COBR,A,1,1,ST
GT,20250114,T6,R1,Z05, ,1,1,ST
GT,20250114,T7,R1,Z05,A,0E-18,1,ST
GT,20250114,T8,R1,Z05,A,1,0,ST`;

  test('follow the rules', async () => {
    const importer = new Importer(example('deliveries'));
    const report = await importer.import(FILE);
    const columns =
      'transport, date, category, is_routine, is_bonus, units::INT, total_value, month::INT, quality_score';
    expect(await importer.rows(columns)).toEqual([
      ['T1', '2025-01-14', 'RUTINA', 1, 0, 40, '420.00', 1, 5],
      ['T2', '2025-01-14', 'BONIFICACION', 0, 1, 1, '1.01', 1, 4],
      ['T3', '2025-03-25', 'RUTINA', 1, 0, 3, '10.00', 3, 3],
    ]);
    expect(await importer.rows('count(DISTINCT row_id), count(DISTINCT processed_at)')).toEqual([['3', '1']]);
    expect(report.droppedBy.map(({ rows }) => rows)).toEqual([1, 0, 1, 1, 1, 1]);
    expect(report.measures).toEqual({
      rows: 3,
      countries: 2,
      materials: 2,
      first_date: '2025-01-14',
      last_date: '2025-03-25',
      routine_rows: 2,
      bonus_rows: 1,
      value_sum: 431.01,
      value_mean: 143.67,
      score_mean: 4,
    });
    expect(report.alerts).toEqual(['Over 20% of the rows were dropped', 'There are fewer than 3 countries']);
  });

  test('take parameters', async () => {
    const importer = new Importer(example('deliveries'));
    const set = ['countries=gt, SV', 'start_date=2024-12-31', 'units_per_case=12', 'bonus_types=COBR'];
    await importer.import(FILE, { set });
    expect(await importer.rows('transport, category, total_value')).toEqual([
      ['T1', 'RUTINA', '252.00'],
      ['T4', 'RUTINA', '1.00'],
      ['T5', 'BONIFICACION', '1.00'],
    ]);
    await expect(importer.import(FILE, { set: ['end_date=2025-02-30'] })).rejects.toThrow('it must be a date');
  });
});
